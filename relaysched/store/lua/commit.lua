#!lua flags=allow-oom
-- Stores one batch: its decisions, rejections and passes, the journal entry and the read position, all or nothing.
-- It runs on a full server too, since only input that has been handled can be trimmed.
local lease, state, journal, decisions, rejected, passes, snapshot, staged = unpack(KEYS)
local holder, rescue, lease_ms, writer, number, previous_writer, head, batch = unpack(ARGV, 1, 8)
-- One line of JSON each, since some servers limit the number of arguments.
local seq_before, decision_lines, rejection_lines = tonumber(ARGV[9]), ARGV[10], ARGV[11]
local pass_seq_before, pass_lines = tonumber(ARGV[12]), ARGV[13]

local stored = redis.pcall('HMGET', state, 'number', 'writer')
if stored.err then return 'damaged' end
if stored[1] == number and stored[2] == writer then
  return 'stored' -- a client repeated the write after losing the reply
end
local continues = tonumber(stored[1] or 0) == number - 1 and (stored[2] or '') == previous_writer
if rescue ~= '' then
  if stored[1] and not continues then return 'fenced' end
elseif redis.pcall('GET', lease) ~= holder or not continues then
  return 'fenced'
end

-- A script that fails halfway is not undone, so every write but the first is checked beforehand.
-- XADD compares with the last id that a stream gave out, even if that entry has been deleted.
local function takes_ids_after(stream, most, most_within)
  if redis.call('EXISTS', stream) == 0 then return true end
  local info = redis.pcall('XINFO', 'STREAM', stream)
  for index = 1, #info, 2 do
    if info[index] == 'last-generated-id' then
      local last, within = string.match(info[index + 1], '(%d+)-(%d+)')
      return tonumber(last) < most or (tonumber(last) == most and tonumber(within) <= most_within)
    end
  end
  return false
end
if decision_lines ~= '' and not takes_ids_after(decisions, seq_before, 0) then return 'damaged' end
if rejection_lines ~= '' and not takes_ids_after(rejected, number - 1, math.huge) then return 'damaged' end
if pass_lines ~= '' and not takes_ids_after(passes, pass_seq_before, 0) then return 'damaged' end
local may = redis.acl_check_cmd
if not (may('XADD', decisions, '*', 'data', '') and may('XADD', rejected, '*', 'data', '')
    and may('XADD', passes, '*', 'data', '') and may('HSET', state, 'head', '')
    and may('DEL', staged) and may('SET', snapshot, '')) then
  return redis.error_reply('NOPERM this user may not write all keys of the network')
end

local added = redis.pcall('XADD', journal, number .. '-0', 'data', batch)
if added.err then
  return (string.find(added.err, 'WRONGTYPE') or string.find(added.err, 'XADD')) and 'damaged' or added
end
local function add_lines(stream, lines, id_format, next_id)
  local from = 1
  while from <= #lines do
    local newline = string.find(lines, '\n', from, true) or #lines + 1
    redis.call('XADD', stream, string.format(id_format, next_id), 'data', string.sub(lines, from, newline - 1))
    from, next_id = newline + 1, next_id + 1
  end
end
add_lines(decisions, decision_lines, '%.0f-0', seq_before + 1)
add_lines(rejected, rejection_lines, number .. '-%.0f', 0)
add_lines(passes, pass_lines, '%.0f-0', pass_seq_before + 1)
redis.call('HSET', state, 'number', number, 'writer', writer, 'head', head)
redis.call('DEL', staged)
if rescue ~= '' then
  redis.call('SET', lease, holder, 'PX', lease_ms)
  redis.call('SET', snapshot, rescue)
  redis.call('HSET', state, 'snapshot', number, 'archived', number - 1)
end
return 'stored'
