import { capitalize } from '../idl/names.js';
import type { IdlModel } from '../model.js';
import { generateSolidity } from './solidity.js';
import { NOTICE } from './text.js';
import { generateTypeScript } from './typescript.js';

/** The code for an IDL. `fileName`, without its extension, names the contracts if the IDL does not name its program. */
export function generate(idl: IdlModel, language: 'typescript' | 'solidity', fileName: string): string {
  if (language === 'typescript') return generateTypeScript(idl);
  const fromFile = fileName
    .split(/[^a-z\d]/i)
    .map(capitalize)
    .join('');
  return generateSolidity(idl, idl.name ?? (fromFile || 'Program'));
}

/** Whether a file's text is ours to overwrite. */
export const isGenerated = (text: string): boolean => text.includes(NOTICE);
