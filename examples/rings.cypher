// Ann, Bob and Cy send money in a ring. Dee, Eve and Flo would, if Flo sent any to Dee.
UNWIND [['Ann', 'Bob'], ['Bob', 'Cy'], ['Cy', 'Ann'], ['Dee', 'Eve'], ['Eve', 'Flo']] AS transfer
MERGE (a:Wallet {name: transfer[0]})
MERGE (b:Wallet {name: transfer[1]})
MERGE (a)-[:SENT]->(b);

:param {ring: '(a:Wallet)-[:SENT]->(b:Wallet)-[:SENT]->(c:Wallet)-[:SENT]->(a)'};

CALL nearmatch.match.count($ring, {maxMissing: 1, unique: true});

// Rows hold real nodes, so further clauses can use them.
CALL nearmatch.match.stream($ring, {maxMissing: 1, unique: true}) YIELD nodes, distance
UNWIND [nodes.a, nodes.b, nodes.c] AS wallet
RETURN wallet.name AS name, min(distance) AS missing ORDER BY name;

// Once for each database, before its first tag.
CALL nearmatch.setup();

CALL nearmatch.match.write($ring, {tag: 'wallet-rings', maxMissing: 1, unique: true}) YIELD created, kept
RETURN created + kept AS tagged;
