// Lists and clears dead letters.
//
// Keys   dead, reasons, values, attempts; ready for a value that is requeued; replies

import { REPLY_BYTES } from './limits.js';
import { script } from './script.js';

/** Arguments: first, last. Reply: [id, payload, attempts, reason] for as many as fit in a reply. */
export const listDead = script(
  `
local letters, bytes = {}, 0
for i, id in ipairs(call('ZRANGE', dead, args[1], args[2])) do
  local payload = call('HGET', values, id) or ''
  bytes = bytes + #payload
  if i > 1 and bytes > ${REPLY_BYTES} then break end
  letters[i] = {id, payload, call('HGET', attempts, id), call('HGET', reasons, id)}
end
return letters`,
  { flags: 'no-writes' },
);

/** Arguments: 'requeue' or 'delete', session, request, ...ids. Reply: how many were dead letters. */
export const clearDead = script(`
local earlier, count = recall(args[2], ':dead', args[3]), 0
if earlier then return tonumber(earlier) or 0 end
for i = 4, #args do
  local id = args[i]
  if call('ZREM', dead, id) == 1 then
    count = count + 1
    call('HDEL', reasons, id)
    call('HDEL', attempts, id)
    if args[1] == 'requeue' then enqueue('RPUSH', id) else call('HDEL', values, id) end
  end
end
remember(args[2], ':dead', args[3], count)
return count`);
