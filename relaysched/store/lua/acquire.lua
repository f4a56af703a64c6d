#!lua flags=allow-oom
-- Takes the lease if it is free, or still held from an earlier term of the same daemon.
local lease, lease_length = unpack(KEYS)
local writer, daemon, lease_ms = unpack(ARGV)

local holder = redis.call('GET', lease)
if holder and string.sub(holder, 1, #daemon) ~= daemon then
  -- A lease expires at a time of day, so it would last an hour longer once the server's clock is an hour behind.
  redis.call('PEXPIRE', lease, tonumber(redis.call('GET', lease_length)) or lease_ms, 'LT')
  return 0
end
redis.call('SET', lease, writer, 'PX', lease_ms)
redis.call('SET', lease_length, lease_ms)
return 1
