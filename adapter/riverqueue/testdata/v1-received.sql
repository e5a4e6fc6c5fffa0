-- A message job of version 1 with the optional members "received" and "read_as". Do not edit.

INSERT INTO river_job (kind, queue, max_attempts, state, finalized_at, args) VALUES
('fxweave_message', 'default', 10, 'cancelled', '2026-01-02 03:04:05.000',
 '{"v":1,"id":"m1","name":"order.ship","envelope":"{\"v\":1,\"id\":\"m1\",\"name\":\"order.ship\",\"body\":{\"Order\":\"changed\"}}","received":"{\"v\":1,\"id\":\"m1\",\"name\":\"order.ship\",\"body\":{\"Order\":\"as it came\"}}","read_as":"948dd22eb905ae15"}');
