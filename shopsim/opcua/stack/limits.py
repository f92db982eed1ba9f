"""What clients can ask of the server at most. docs/opcua-services.md lists these."""

SESSIONS = 50
CONNECTIONS = 64
SESSION_SECONDS = 5, 600
ACTIVATION_SECONDS = 30  # after which a connection without an active session is closed

MESSAGE_BYTES = 16 * 2**20
CHUNK_BYTES = 65535
UNREAD_BYTES = 4 * MESSAGE_BYTES  # of responses, after which a connection is closed
OPERATIONS = 10_000  # in a request
CONTINUATION_POINTS = 100  # of each kind, in a session

SUBSCRIPTIONS = 200
PUBLISHING_MS = 10, 3_600_000
KEEP_ALIVE_COUNT = 5000
LIFETIME_COUNT = 15_000
SPARE_PUBLISH_REQUESTS = 20  # beyond one for each of a session's subscriptions
BACKLOG = 100_000  # notifications in the queues of a subscription, after which they all count as full
NOTIFICATION_BYTES = 2**19  # after which a message is full
UNACKNOWLEDGED_MESSAGES = 1000
UNACKNOWLEDGED_BYTES = 4 * 2**20

MONITORED_ITEMS = 50_000  # in a session
SAMPLING_MS = 3_600_000
QUEUE_SIZE = 10_000
LEAST_EVENT_QUEUE = 100
FILTER_PARTS = 1000  # select clauses, or operands of a where clause
PATTERN_LENGTH = 200

KEPT_VALUES = 1000  # of a variable
KEPT_EVENTS = 10_000  # of a type
HISTORY_PAGE = 1000
EVENT_HISTORIES = 10  # in a request
TEXT_LENGTH = 4096  # that can be written
