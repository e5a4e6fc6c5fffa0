-- The Idempotency-Key "k" from ann of the tenant acme, in rows of version 2. The request is POST / with the body
-- "a b a". Both orders "a" have committed, and "b" has failed. Never edit this file.
INSERT INTO fxweave_inbox (handler, message_id, version, fingerprint, result, created_at) VALUES
('till', 'http:v1:fc990c2959a01c79feeec89598fedc9bb5455121714210ac30b8a7cf9fdcbf60', 2,
 'tenants', '', 32503680000000),
('till', 'http:v1:fc990c2959a01c79feeec89598fedc9bb5455121714210ac30b8a7cf9fdcbf60:tenant:fd834411077133aa771d847208eeb1e1', 2,
 '164862c961bc9a02707e8e1369f88f97:c1f0f3d5109f6e2bd2f8bf57fa4f082c:0', '{"Number":41,"Refused":false}', 32503680000000),
('till', 'http:v1:fc990c2959a01c79feeec89598fedc9bb5455121714210ac30b8a7cf9fdcbf60:tenant:fd834411077133aa771d847208eeb1e1:call:62c1c206335be973256d7382d633c97e', 2,
 '', '{"Number":42,"Refused":false}', 32503680000000),
('till', 'http:v1:fc990c2959a01c79feeec89598fedc9bb5455121714210ac30b8a7cf9fdcbf60:tenant:fd834411077133aa771d847208eeb1e1:place:1', 2,
 '', '', 32503680000000),
('till', 'http:v1:fc990c2959a01c79feeec89598fedc9bb5455121714210ac30b8a7cf9fdcbf60:tenant:fd834411077133aa771d847208eeb1e1:failed:4b1d7ef5f82ec037d16488e90c6a7649', 2,
 '', '', 32503680000000);
