package all

import _ "github.com/fuseline/fuseline/operators/care" // registers the family
