export const NOTICE =
  '// Written by `vara-eth-kit codegen`. Change the IDL and run it again, rather than editing this.';

/** The doc lines that are for people. */
export const withoutMarks = (docs: string[]): string[] =>
  docs.filter((line) => !/^#\[(indexed|payable|returns_value)\]$/.test(line));

export const indent = (text: string, width: number): string => text.replace(/^(?=.)/gm, ' '.repeat(width));

/** Gives each wanted name as it is, or with a number after it if it is taken. */
export function uniqueNames(reserved: Iterable<string>): (wanted: string) => string {
  const taken = new Set(reserved);
  return (wanted) => {
    let name = wanted;
    for (let suffix = 2; taken.has(name); suffix++) name = `${wanted}${suffix}`;
    taken.add(name);
    return name;
  };
}
