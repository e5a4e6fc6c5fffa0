-- What a database holds in version 1 of each format. Every release must read all of it.
-- Do not edit: a new version gets a new file.

INSERT INTO river_job (id, kind, queue, max_attempts, args) VALUES
(1001, 'fxweave_message', 'default', 10,
 '{"v":1,"id":"m1","name":"order.ship","envelope":"{\"v\":1,\"id\":\"m1\",\"name\":\"order.ship\",\"headers\":{\"principal\":\"u1\",\"traceparent\":\"00-01000000000000000000000000000000-0200000000000000-01\"},\"body\":{\"Order\":\"command\"}}"}'),
(1002, 'fxweave_message', 'default', 10,
 '{"v":1,"id":"m2","name":"order.shipped","listener":"second","envelope":"{\"v\":1,\"id\":\"m2\",\"name\":\"order.shipped\",\"body\":{\"Order\":\"event\"}}"}'),
(1003, 'fxweave_message', 'fxweave-unrouted', 10,
 '{"v":1,"id":"m3","name":"order.ship","unrouted":true,"tick":"2026-01-02T03:04:00Z","envelope":{"base64":"eyJ2IjoxLCJpZCI6Im0zIiwibmFtZSI6Im9yZGVyLnNoaXAiLCJib2R5Ijp7Ik9yZGVyIjoidGljayJ9fQ=="}}'),
(1004, 'fxweave_outbox', 'fxweave-outbox-eu', 10,
 '{"v":1,"messages":[{"broker":"eu","id":"m4","name":"order.shipped","envelope":"{\"v\":1,\"id\":\"m4\",\"name\":\"order.shipped\",\"body\":{\"Order\":\"sent before\"}}"},{"broker":"eu","id":"m5","name":"order.shipped","envelope":"{\"v\":1,\"id\":\"m5\",\"name\":\"order.shipped\",\"body\":{\"Order\":\"published\"}}"}],"broadcasts":["push"]}'),
(1005, 'fxweave_outbox', 'fxweave-broadcast', 10, '{"v":1,"broadcasts":[{"base64":"AP8="}],"after":[1004]}'),
(1006, 'fxweave_message', 'default', 10,
 '{"v":1,"id":"m6","name":"ledger.entry","waited_at":5,"envelope":"{\"v\":1,\"id\":\"m6\",\"name\":\"ledger.entry\",\"body\":{\"Account\":\"a\",\"Number\":7}}"}');

UPDATE river_job SET metadata = '{"fxweave_sent":{"eu":1}}' WHERE id = 1004;
UPDATE river_job SET state = 'scheduled', scheduled_at = '2999-01-01 00:00:00.000' WHERE id = 1006;

INSERT INTO fxweave_sequence (handler, sequence_key, last_number) VALUES ('ledger', 'a', 5);
INSERT INTO fxweave_waiting (job_id, handler, sequence_key, number) VALUES (1006, 'ledger', 'a', 7);

-- The id is "\xff", and the message {"Order":"a"}.
INSERT INTO fxweave_inbox (handler, message_id, version, fingerprint, result, created_at) VALUES
('cashier', 'sha256:a8100ae6aa1940d0b663bb31cd466142ebbdbd5187131b92d93818987832eb89', 1,
 'f12fd4925a154406e56f05e02fcec909f6c39d32aba3d9fe1d6c17bed91b7964', '{"Number":42,"Refused":false}', 32503680000000);

INSERT INTO fxweave_schedule (name, last_tick) VALUES ('yearly', 1704067200000);
