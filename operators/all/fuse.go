package all

import _ "github.com/fuseline/fuseline/operators/fuse" // registers the family
