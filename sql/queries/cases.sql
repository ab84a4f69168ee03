-- One row is a case that a check found, of which its `detail` names only the first three.
SELECT year, name, unnest(string_split(cases, chr(10))) AS found
FROM checks
WHERE NOT passed
