-- The Idempotency-Key "k" with the order "a", from ann and from nobody, in rows of version 1. Never edit this file.
INSERT INTO fxweave_inbox (handler, message_id, version, fingerprint, result, created_at) VALUES
('till', 'http:v1:fc990c2959a01c79feeec89598fedc9bb5455121714210ac30b8a7cf9fdcbf60', 1,
 'f12fd4925a154406e56f05e02fcec909f6c39d32aba3d9fe1d6c17bed91b7964', '{"Number":41,"Refused":false}', 32503680000000),
('till', 'http:v1:d324e9442c80819d1c85c51c5c90a5623d3cb5fd576dd2e8f46b9241584f5c0d', 1,
 'f12fd4925a154406e56f05e02fcec909f6c39d32aba3d9fe1d6c17bed91b7964', '{"Number":42,"Refused":false}', 32503680000000);
