-- One row: a cell's rows of `constant_rate` that cover the same intervals, summed. At s years from their middle, 1 over
-- a patient's expected survival is exp(hazard_at_middle) × Σ (rate × s)^n / n!. So the terms, the sums of
-- exp(hazard_at_middle) × rate^n, give the sum of those weights at any time.
SELECT ((cell * {intervals} + from_j) * {longest} + to_j - from_j - 1)::{key_type} AS stretch, {sums} {terms}
FROM (SELECT *, rate * width AS hazard_within {each_term} FROM constant_rate)
GROUP BY stretch
