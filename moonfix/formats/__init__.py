"""Text in and out: options, config files, tracks and exports. Recordings are in `hardware.files`."""
