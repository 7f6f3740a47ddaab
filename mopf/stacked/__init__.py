"""The results of many steps, which batches and schedules have in common."""
