package all

import _ "github.com/fuseline/fuseline/operators/floor" // registers the family
