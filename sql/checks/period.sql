-- One row is a year. `stops_on` is the last day that any monitor file has, if the period goes on.
SELECT if(last_delivered < period_end, last_delivered::VARCHAR, NULL) AS stops_on
FROM run_settings
