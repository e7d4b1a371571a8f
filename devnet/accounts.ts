import { mnemonicToAccount, type PrivateKeyAccount, privateKeyToAccount } from 'viem/accounts';
import { toHex } from '../src/protocol/bytes.js';

/** anvil's default, which all the world knows. */
const MNEMONIC = 'test test test test test test test test test test test junk';

/** The first `count` of anvil's accounts. */
export function developmentAccounts(count: number): PrivateKeyAccount[] {
  // Stretching the mnemonic is the slow step, so it is done once.
  const parent = mnemonicToAccount(MNEMONIC, { path: "m/44'/60'/0'/0" }).getHdKey();
  return Array.from({ length: count }, (_, index) =>
    privateKeyToAccount(toHex(parent.deriveChild(index).privateKey as Uint8Array)),
  );
}
