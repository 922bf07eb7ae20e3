"""What the crew's orders and the monitor's alarms ask of the state machine."""
