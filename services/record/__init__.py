"""Writing the public record: publishing an edition, importing one, and adding a notice to one."""
