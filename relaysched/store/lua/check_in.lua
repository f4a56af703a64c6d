#!lua flags=allow-oom
-- Notes that a daemon runs and how it fares, forgets those that have not been heard of, and returns the server's time.
local daemons, health = unpack(KEYS)
local daemon, report, gone_after_s = unpack(ARGV)

-- The daemons' clocks may differ, so the server's counts. An expiry shows it to users who may not run TIME.
local day_ms = 86400000
redis.call('ZADD', daemons, 0, daemon)
redis.call('PEXPIRE', daemons, day_ms)
local now_ms = redis.call('PEXPIRETIME', daemons) - day_ms
local now = now_ms / 1000

redis.call('ZADD', daemons, now, daemon)
redis.call('ZREMRANGEBYSCORE', daemons, '-inf', now - gone_after_s)
redis.call('ZREMRANGEBYSCORE', daemons, now + gone_after_s, '+inf')
redis.call('HSET', health, daemon, report)
for _, other in ipairs(redis.call('HKEYS', health)) do
  if not redis.call('ZSCORE', daemons, other) then redis.call('HDEL', health, other) end
end
return now_ms
