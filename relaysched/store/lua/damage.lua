#!lua flags=no-writes
-- Lists the keys that someone else has changed so that no batch can be stored, each with what is wrong.
-- ARGV holds the type that each key should have.
local lease, state, journal, decisions, rejected, passes = unpack(KEYS, 1, 6)
local faults, is_sound = {}, {}
local function fault(key, cause) faults[#faults + 1] = {key, cause} end

for index, key in ipairs(KEYS) do
  local found = redis.call('TYPE', key).ok
  is_sound[key] = found == ARGV[index]
  if found ~= 'none' and found ~= ARGV[index] then fault(key, 'is a ' .. found .. ', not a ' .. ARGV[index]) end
end
if is_sound[lease] and redis.call('PTTL', lease) == -1 then fault(lease, 'never expires') end

local head = is_sound[state] and redis.call('HGET', state, 'head')
local is_json, stored = pcall(cjson.decode, head or '{"number": 0, "seq": 0}')
if not (is_json and type(stored) == 'table' and tonumber(stored.number) and tonumber(stored.seq)) then
  fault(state, 'has an unreadable head')
  return faults
end

local function check(stream, most, most_within)
  if not is_sound[stream] then return end
  local info = redis.call('XINFO', 'STREAM', stream)
  for index = 1, #info, 2 do
    if info[index] == 'last-generated-id' then
      local last, within = string.match(info[index + 1], '(%d+)-(%d+)')
      if tonumber(last) > most or (tonumber(last) == most and tonumber(within) > most_within) then
        fault(stream, 'has been given the entry ' .. info[index + 1] .. ', which is no part of the stored schedule')
      end
    end
  end
end
check(journal, stored.number, 0)
check(decisions, stored.seq, 0)
check(rejected, stored.number, math.huge)
check(passes, type(stored.totals) == 'table' and tonumber(stored.totals.passes) or 0, 0)
return faults
