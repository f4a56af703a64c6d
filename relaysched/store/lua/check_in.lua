#!lua flags=allow-oom
-- Notes that a daemon runs and how it fares, and forgets those that have not been heard of.
local daemons, health = unpack(KEYS)
local daemon, report, now, gone_before = unpack(ARGV)

redis.call('ZADD', daemons, now, daemon)
redis.call('ZREMRANGEBYSCORE', daemons, 0, gone_before)
redis.call('HSET', health, daemon, report)
for _, other in ipairs(redis.call('HKEYS', health)) do
  if not redis.call('ZSCORE', daemons, other) then redis.call('HDEL', health, other) end
end
