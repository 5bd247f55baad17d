"""What the bee field, the robot and flower choice share: two colours of flower, and nectar."""
