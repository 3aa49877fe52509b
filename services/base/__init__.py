"""What every use case stands on: settings, connections, errors, logs, rates and paging."""
