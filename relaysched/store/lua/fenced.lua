#!lua flags=allow-oom
-- Runs commands together, for the lease holder only. KEYS[i + 1] is the key of command i, which ARGV
-- gives as its name, its number of arguments, and those.
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
local at = 2
for command = 2, #KEYS do
  local last = at + 1 + tonumber(ARGV[at + 1])
  redis.call(ARGV[at], KEYS[command], unpack(ARGV, at + 2, last))
  at = last + 1
end
return 1
