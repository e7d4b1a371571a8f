// What `#native-kzg` resolves to outside Node, so that bundlers never meet the addon.
export const DasContextJs = undefined;
