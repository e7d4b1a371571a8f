export const capitalize = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

const joinCamel = (words: string[]) =>
  words
    .filter(Boolean)
    .map((word, index) => (index ? capitalize(word.toLowerCase()) : word.toLowerCase()))
    .join('');

/** How programs spell a route or constructor in a Solidity signature: `Erc20Token` gives `erc20token`. */
export const abiName = (name: string): string => joinCamel(name.split(/_|(?<=[a-z])(?=[A-Z])/));

/** What a typed program has beside its services. */
export const PROGRAM_MEMBERS = ['address', 'idl', 'on'];

/** Gives JavaScript names within one object: camel case, with `_`, `_2`, `_3`… after one that is taken or reserved. */
export function createNamer(reserved: string[] = []): (name: string) => string {
  // `then` would make the object thenable. What every object has is reserved too.
  const uses = new Map(['then', ...reserved].map((name) => [name, 1]));
  return (name) => {
    const words = name.split(/[_.]|(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/);
    const camel = joinCamel(words).replace(/^\d/, '_$&') || 'unnamed';
    const earlier = uses.get(camel) ?? Number(camel in {});
    uses.set(camel, earlier + 1);
    return earlier ? `${camel}_${earlier > 1 ? earlier : ''}` : camel;
  };
}
