// Written by `vara-eth-kit codegen`. Change the IDL and run it again, rather than editing this.
import { type Idl, parseIdl } from 'vara-eth-kit/sails';

type Hex = `0x${string}`;

export type Program = {
  constructors: {
    /** Creates the token. The sender becomes its admin and gets 10^24 of its smallest unit. */
    Init: { args: [name: string, symbol: string, decimals: number] };
  };
  services: {
    vft: {
      name: 'Vft';
      functions: {
        /** Lets `spender` move up to `value` of the sender's tokens. False if that changes nothing. */
        approve: { name: 'Approve'; kind: 'call'; args: [spender: Hex, value: bigint]; result: boolean };
        /** Creates `value` tokens for `to`. Only the admin may. False if `value` is zero. */
        mint: { name: 'Mint'; kind: 'call'; args: [to: Hex, value: bigint]; result: boolean };
        /** Moves `value` of the sender's tokens to `to`. False if that changes nothing. */
        transfer: { name: 'Transfer'; kind: 'call'; args: [to: Hex, value: bigint]; result: boolean };
        /** Moves `value` from `from` to `to`, out of the sender's allowance. False if that changes nothing. */
        transferFrom: { name: 'TransferFrom'; kind: 'call'; args: [from: Hex, to: Hex, value: bigint]; result: boolean };
        /** How much of `owner`'s tokens `spender` may still move. */
        allowance: { name: 'Allowance'; kind: 'query'; args: [owner: Hex, spender: Hex]; result: bigint };
        balanceOf: { name: 'BalanceOf'; kind: 'query'; args: [account: Hex]; result: bigint };
        decimals: { name: 'Decimals'; kind: 'query'; args: []; result: number };
        name: { name: 'Name'; kind: 'query'; args: []; result: string };
        symbol: { name: 'Symbol'; kind: 'query'; args: []; result: string };
        totalSupply: { name: 'TotalSupply'; kind: 'query'; args: []; result: bigint };
      };
      events: {
        Approval: { args: { owner: Hex; spender: Hex; value: bigint } };
        /** New tokens come from the zero address, so these events add up to the balances. */
        Transfer: { args: { from: Hex; to: Hex; value: bigint } };
      };
    };
  };
};

export const idl: Idl<Program> = /* @__PURE__ */ parseIdl<Program>(`constructor {
  /// Creates the token. The sender becomes its admin and gets 10^24 of its smallest unit.
  Init : (name: str, symbol: str, decimals: u8);
};

service Vft {
  /// Lets \`spender\` move up to \`value\` of the sender's tokens. False if that changes nothing.
  Approve : (spender: actor_id, value: u256) -> bool;
  /// Creates \`value\` tokens for \`to\`. Only the admin may. False if \`value\` is zero.
  Mint : (to: actor_id, value: u256) -> bool;
  /// Moves \`value\` of the sender's tokens to \`to\`. False if that changes nothing.
  Transfer : (to: actor_id, value: u256) -> bool;
  /// Moves \`value\` from \`from\` to \`to\`, out of the sender's allowance. False if that changes nothing.
  TransferFrom : (from: actor_id, to: actor_id, value: u256) -> bool;
  /// How much of \`owner\`'s tokens \`spender\` may still move.
  query Allowance : (owner: actor_id, spender: actor_id) -> u256;
  query BalanceOf : (account: actor_id) -> u256;
  query Decimals : () -> u8;
  query Name : () -> str;
  query Symbol : () -> str;
  query TotalSupply : () -> u256;

  events {
    Approval: struct {
      owner: actor_id,
      spender: actor_id,
      value: u256,
    };
    /// New tokens come from the zero address, so these events add up to the balances.
    Transfer: struct {
      from: actor_id,
      to: actor_id,
      value: u256,
    };
  }
};
`);
