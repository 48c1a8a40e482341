/** A page logs too little to need a second loop. */
export function copyLongText(): undefined {}
