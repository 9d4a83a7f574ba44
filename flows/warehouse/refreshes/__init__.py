"""What earlier refreshes have left: their records, snapshots and studies."""
