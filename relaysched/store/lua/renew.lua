#!lua flags=allow-oom
-- Extends the holder's lease. An extension of 0 gives it up.
local lease = KEYS[1]
local writer, lease_ms = unpack(ARGV)

if redis.call('GET', lease) ~= writer then return 0 end
return redis.call('PEXPIRE', lease, lease_ms)
