  released:
    label: ai:released
    color: "bfd4f2"
    description: Merged, and waiting for a check in production
    role: released
    to: [done, ready-for-worker]
    next: A person checks it in production, then adds `ai:done`.
