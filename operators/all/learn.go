package all

import _ "github.com/fuseline/fuseline/operators/learn" // registers the family
