-- One row: what the patients of a cell add to the intervals on one `side` of a place, in that place's year.
SELECT slot, {by_side}
FROM (
    SELECT ((cell - {first_cell}) * {places} + (first_place + {place}))::BIGINT AS slot, {sums}
    FROM (SELECT * {columns} FROM years WHERE {which}) GROUP BY 1
)
