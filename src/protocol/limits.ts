/** Bytes in the payload of an injected transaction. */
export const MAX_INJECTED_PAYLOAD_BYTES = 129_024;
/** Bytes in its salt. */
export const MAX_SALT_BYTES = 32;
/** An injected transaction can be included while the head is fewer than this many blocks past its reference block. */
export const VALIDITY_WINDOW_BLOCKS = 32;
/** Under this executable balance (0.2 wVARA), a program's injected transactions stay in the pool. */
export const MIN_INJECTED_EXECUTABLE_BALANCE = 200_000_000_000n;
/** Hashes in one `injected_getTransactions` call. */
export const MAX_TRANSACTIONS_PER_QUERY = 100;
/** Subscriptions on one connection to a node. */
export const MAX_SUBSCRIPTIONS_PER_CONNECTION = 1024;
/** Bytes in one request to a node, and in one response. */
export const MAX_RPC_MESSAGE_BYTES = 10_485_760;
/** Blocks after which a mailbox entry expires. */
export const MAILBOX_EXPIRY_BLOCKS = 75;
/** Sends, events included, that one message may cause. */
export const MAX_SENDS_PER_MESSAGE = 4;
/** Decimal places of wVARA. */
export const WVARA_DECIMALS = 12;
