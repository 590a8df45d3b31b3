package all

import _ "github.com/fuseline/fuseline/operators/signal" // registers the family
