#!lua flags=allow-oom
-- Takes the lease if it is free, or still held from an earlier term of the same daemon.
local lease = KEYS[1]
local writer, daemon, lease_ms = unpack(ARGV)

local holder = redis.call('GET', lease)
if holder and string.sub(holder, 1, #daemon) ~= daemon then return 0 end
redis.call('SET', lease, writer, 'PX', lease_ms)
return 1
