"""What the ear costs on this machine, stage by stage and beside other models."""
