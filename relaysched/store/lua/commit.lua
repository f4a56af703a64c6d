#!lua
-- Stores one batch: its decisions, its rejections, the journal entry and the read position, all or nothing.
local lease, state, journal, decisions, rejected, snapshot = unpack(KEYS)
local writer, number, previous_writer, head, batch = ARGV[1], tonumber(ARGV[2]), ARGV[3], ARGV[4], ARGV[5]
local rescue, lease_ms, first_seq, decision_count = ARGV[6], ARGV[7], tonumber(ARGV[8]), tonumber(ARGV[9])

local stored = redis.call('HMGET', state, 'number', 'writer')
if tonumber(stored[1]) == number and stored[2] == writer then
  return 'stored' -- a client repeated the write after losing the reply
end
if rescue ~= '' then
  if stored[1] then return 'fenced' end
elseif redis.call('GET', lease) ~= writer then
  return 'fenced'
elseif tonumber(stored[1] or 0) ~= number - 1 or (stored[2] or '') ~= previous_writer then
  return 'fenced'
end

-- A script that fails halfway is not undone, so whatever could fail is tried before the first write.
local function must_be_behind(stream, next_number)
  if redis.call('EXISTS', stream) == 0 then return end
  local last = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1]
  if last and tonumber(string.match(last[1], '%d+')) >= next_number then
    error(stream .. ' holds entries that the daemon did not write')
  end
end
if decision_count > 0 then must_be_behind(decisions, first_seq) end
if #ARGV > 9 + decision_count then must_be_behind(rejected, number) end

redis.call('XADD', journal, ARGV[2] .. '-0', 'data', batch)
for index = 1, decision_count do
  redis.call('XADD', decisions, string.format('%.0f-0', first_seq + index - 1), 'data', ARGV[9 + index])
end
for index = 10 + decision_count, #ARGV do
  redis.call('XADD', rejected, ARGV[2] .. '-' .. (index - 10 - decision_count), 'data', ARGV[index])
end
redis.call('HSET', state, 'number', ARGV[2], 'writer', writer, 'head', head)
if rescue ~= '' then
  redis.call('SET', lease, writer, 'PX', lease_ms)
  redis.call('SET', snapshot, rescue)
  redis.call('HSET', state, 'snapshot', ARGV[2], 'archived', number - 1)
end
return 'stored'
