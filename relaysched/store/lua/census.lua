#!lua flags=no-writes
-- For one stream: the entries ever added, how many remain after a position (-1 if too many to count now),
-- and the last id that it gave out.
local stream, position = KEYS[1], ARGV[1]
local most_counted = 50

if redis.call('EXISTS', stream) == 0 then return {0, 0, '0-0'} end
local fields, info = redis.call('XINFO', 'STREAM', stream), {}
for index = 1, #fields, 2 do info[fields[index]] = fields[index + 1] end
local unread = #redis.call('XRANGE', stream, '(' .. position, '+', 'COUNT', most_counted)
return {info['entries-added'], unread < most_counted and unread or -1, info['last-generated-id']}
