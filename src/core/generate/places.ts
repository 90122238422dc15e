export interface Place {
  readonly city: string;
  readonly region: string;
  readonly regionCode: string;
  readonly country: string;
  readonly countryCode: string;
}

/**
 * Maps `country,countryCode` to a list of `city,region,regionCode`. faker is not used for these, because it picks a
 * city, a state and a country independently, so they would not match.
 */
const CITIES_BY_COUNTRY = {
  'United States,US':
    'Austin,Texas,TX;Boston,Massachusetts,MA;Chicago,Illinois,IL;Denver,Colorado,CO;Miami,Florida,FL;Portland,Oregon,OR;' +
    'San Diego,California,CA;Seattle,Washington,WA;Atlanta,Georgia,GA;Nashville,Tennessee,TN;New York,New York,NY;' +
    'Phoenix,Arizona,AZ;Madison,Wisconsin,WI;Pittsburgh,Pennsylvania,PA',
  'Canada,CA': 'Toronto,Ontario,ON;Vancouver,British Columbia,BC;Montreal,Quebec,QC;Calgary,Alberta,AB',
  'United Kingdom,GB': 'London,England,ENG;Bristol,England,ENG;Edinburgh,Scotland,SCT;Cardiff,Wales,WLS',
  'Germany,DE': 'Berlin,Berlin,BE;Munich,Bavaria,BY;Leipzig,Saxony,SN;Frankfurt,Hesse,HE',
  'Australia,AU': 'Sydney,New South Wales,NSW;Melbourne,Victoria,VIC;Perth,Western Australia,WA',
  'Brazil,BR': 'Recife,Pernambuco,PE;Salvador,Bahia,BA',
  'India,IN': 'Mumbai,Maharashtra,MH;Chennai,Tamil Nadu,TN',
  'Netherlands,NL': 'Amsterdam,North Holland,NH;Utrecht,Utrecht,UT',
  'Spain,ES': 'Barcelona,Catalonia,CT;Seville,Andalusia,AN',
  'France,FR': 'Rennes,Brittany,BRE;Toulouse,Occitania,OCC',
  'South Africa,ZA': 'Cape Town,Western Cape,WC',
  'New Zealand,NZ': 'Auckland,Auckland,AUK',
};

export const PLACES: readonly Place[] = Object.entries(CITIES_BY_COUNTRY).flatMap(([key, cities]) => {
  const [country = '', countryCode = ''] = key.split(',');
  return cities.split(';').map((entry) => {
    const [city = '', region = '', regionCode = ''] = entry.split(',');
    return { city, region, regionCode, country, countryCode };
  });
});
