-- Jobs of version 2, on PostgreSQL. Do not edit.

INSERT INTO river_job (kind, queue, max_attempts, state, finalized_at, args) VALUES
('fxweave_message', 'default', 10, 'cancelled', '2026-01-02 03:04:05.000',
 '{"v":2,"id":"f1","name":"order.shipped","foreign":{"id":"f1","topic":"order.shipped","headers":[["Tenant","t"]],"position":"s:1:2"},"envelope":"order=a","unrouted":true}');

INSERT INTO river_job (kind, queue, max_attempts, state, scheduled_at, args, metadata, unique_key, unique_states) VALUES
('fxweave_message', 'default', 10, 'scheduled', '2999-01-01',
 '{"v":2,"id":"m1","key":"v1:227fdd45078e0efd0e64f74ac4f4ea42132f4aa7e3ab76b692873ed82d5a0864","name":"order.shipped","fan_out":true,"envelope":"{\"v\":1,\"id\":\"m1\",\"name\":\"order.shipped\",\"body\":{\"Order\":\"event\"}}"}',
 '{"fxweave_due":1798143958.871}', '\x784d6d73cb2dcbea1901169f8fd7799be7f6a17faa0012ce1f59cc36745a0f31', '11110001'),
('fxweave_message', 'default', 10, 'scheduled', '2999-01-01',
 '{"v":2,"id":"m2","key":"v1:7036fd2ff159f4bd13a6b118fa5ca59f996c7e13dc8a6a7cb29edba8d6d93998","name":"order.ship","envelope":"{\"v\":1,\"id\":\"m2\",\"name\":\"order.ship\",\"body\":{\"Order\":\"command\"}}"}',
 '{"fxweave_due":1798143958.873}', '\x5ac13ce0b8ea9195cd4a07ac594612e7a8bd3810948d8542b79519d5cc6db737', '11110001'),
('fxweave_outbox', 'fxweave-outbox', 10, 'scheduled', '2999-01-01',
 '{"v":2,"key":"v1:7ecf39d4fccac730e6880f460afd39413a02751d6d99e59d7e9ed5983785cbfe","messages":[{"id":"m3","name":"theirs","headers":[["Content-Type","application/json"]],"envelope":"{\"Order\":\"formatted\"}","formatted":true}]}',
 '{"fxweave_due":1798143958.877}', '\x8776fc15fe0d8788502432cc997a715fa0f4ad3a99213d62618851b02c3706d3', '11110001');
