package all

import _ "github.com/fuseline/fuseline/operators/estimate" // registers the family
