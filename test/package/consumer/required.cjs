require('./program.cjs')(require('synclinked')).then(console.log);
