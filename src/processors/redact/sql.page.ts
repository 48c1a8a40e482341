/** A page talks to no database. */
export const areParameters = (): boolean => false;
