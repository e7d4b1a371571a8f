// The syscalls these programs use. AssemblyScript names an import's module after its file, and Gear wants "env".

export declare function alloc(pages: u32): i32;
export declare function gr_size(out: usize): void;
export declare function gr_read(start: u32, length: u32, out: usize, result: usize): void;
export declare function gr_source(out: usize): void;
export declare function gr_message_id(out: usize): void;
export declare function gr_value(out: usize): void;
export declare function gr_reply(payload: usize, length: u32, value: usize, result: usize): void;
export declare function gr_send(target: usize, payload: usize, length: u32, delay: u32, result: usize): void;
export declare function gr_panic(payload: usize, length: u32): void;
export declare function gr_oom_panic(): void;
