/** `T`, in a place that must not help to infer it. The built-in `NoInfer` would need TypeScript 5.4. */
export type Given<T> = [T][T extends unknown ? 0 : never];
