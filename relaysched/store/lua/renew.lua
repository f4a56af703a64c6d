#!lua flags=allow-oom
-- Extends the holder's lease. An extension of 0 gives it up.
local lease, lease_length = unpack(KEYS)
local writer, lease_ms = unpack(ARGV)

if redis.call('GET', lease) ~= writer then return 0 end
redis.call('SET', lease_length, lease_ms)
return redis.call('PEXPIRE', lease, lease_ms)
