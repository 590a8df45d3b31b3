package all

import _ "github.com/fuseline/fuseline/operators/core" // registers the family
