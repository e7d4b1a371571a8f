export { InvalidCodeError } from '../protocol/wasm/errors.js';
export type { DeployOptions, DeployProgress } from './deploy.js';
export { ProgramError, UnansweredCallError, UnfinishedDeploymentError } from './errors.js';
export type {
  CallOptions,
  DecodedEvent,
  ListenOptions,
  Program,
  ProgramEvent,
  QueryOptions,
  SentCall,
  Simulation,
  StopListening,
} from './types.js';
