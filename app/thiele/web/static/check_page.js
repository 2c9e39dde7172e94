import { checkFile } from "./check.js";
import { element, onFile } from "./common.js";

onFile(element("#file"), (file) => checkFile(file, element("#check-outcome")));
